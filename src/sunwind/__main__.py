from sunwind.cli import main

main()
