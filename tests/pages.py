"""Reading a report in the browser."""

import re

MARKUP = '</script><!--<img src=x onerror=alert(1)><b>%{x}</b> & "{{ 7 * 7 }}" $&'
TRACES = """id => Object.fromEntries(document.getElementById(id)._fullData.map(
    trace => [trace.name, {x: Array.from(trace.x ?? []), y: Array.from(trace.y ?? [])}]))"""


def number(text):
    return float(re.search(r"-?[\d,]+\.?\d*", text)[0].replace(",", ""))


def cells(page, name):
    rows = page.locator(f"#table-{name} tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def drawn(page):
    """The charts in which something has been drawn."""
    return page.locator(".chart:has(.trace path, .hm image)").evaluate_all("c => c.map(c => c.id)")
