from waveint.cli.start import main

main()
