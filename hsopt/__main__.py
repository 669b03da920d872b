from hsopt.cli import main

main()
