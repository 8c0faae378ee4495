from shopmesh.cli.main import main

main()
