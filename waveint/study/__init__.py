"""What is measured: the reference, the step search, sweeps and the studies."""
