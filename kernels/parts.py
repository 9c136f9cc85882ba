"""Parts of the engines that only some scenarios use. Each is compiled when a kernel first calls it.

The caller holds an empty address. On finding it empty, it has Python compile the part, or load it
from the cache. So a part is called like any other function, and no list says who needs which.
"""

import functools
import inspect
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from hertzbank.kernels.jit import Function, apart

_PLAIN = {None: types.none, bool: types.boolean, float: types.float64}
_compiled: dict[str, Any] = {}


def _address(name: str, signature: Any) -> int:
    """Compile a part, or load it from the cache, and return the address of its machine code."""
    dispatcher = _compiled[name]
    dispatcher.compile(signature)
    result = dispatcher.overloads[signature.args]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _fetcher(context: Any, module: Any, name: str, signature: Any) -> Any:
    """Emit a function that calls `_address`, and returns 0 if that raises, as on Ctrl-C."""
    kind = ir.FunctionType(cgutils.intp_t, [])
    fetch = ir.Function(module, kind, module.get_unique_name("fetch_part"))
    fetch.linkage = "internal"
    for attribute in ("noinline", "cold"):
        fetch.attributes.add(attribute)
    builder = ir.IRBuilder(fetch.append_basic_block())
    python = context.get_python_api(builder)
    address = cgutils.alloca_once(builder, cgutils.intp_t)
    held = python.gil_ensure()
    ask = python.unserialize(python.serialize_object(functools.partial(_address, name, signature)))
    with builder.if_then(cgutils.is_not_null(builder, ask)):
        answer = python.call_function_objargs(ask, [])
        with builder.if_then(cgutils.is_not_null(builder, answer)):
            builder.store(builder.ptrtoint(python.long_as_voidptr(answer), cgutils.intp_t), address)
        python.decref(answer)
    python.decref(ask)
    python.gil_release(held)
    builder.ret(builder.load(address))
    return fetch


def _call(name: str, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a call of a part, which first fetches the part's address if that is still empty."""
    kinds = tuple(map(types.unliteral, signature.args))
    slot = cgutils.add_global_variable(builder.module, cgutils.intp_t, "part_address")
    slot.linkage = "internal"
    slot.initializer = cgutils.intp_t(0)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        fetch = _fetcher(context, builder.module, name, signature.return_type(*kinds))
        address = builder.call(fetch, [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            context.call_conv.return_exc(builder)
        builder.store(address, slot)
    convention = context.call_conv
    pointer = convention.get_function_type(signature.return_type, kinds).as_pointer()
    callee = builder.inttoptr(builder.load(slot), pointer)
    status, result = convention.call_function(builder, callee, signature.return_type, kinds, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def part(function: Function) -> Function:
    """Make a function a part. It must be annotated to return None, bool, float or named floats."""
    name = f"{function.__module__}.{function.__qualname__}"
    returned = function.__annotations__["return"]
    result = _PLAIN.get(returned) or types.NamedUniTuple(
        types.float64, len(returned._fields), returned
    )
    _compiled[name] = apart(function)

    def typer(*kinds: Any) -> Any:
        return result

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(functools.partial(_call, name))
    return function
