from camweave.cli.main import main

main()
