from waveint.cli.main import main

main()
