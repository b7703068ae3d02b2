from gsmar_pp.cli import main

main()
