from hertzbank.cli import main

main()
