"""`waveint plugin check`: what every integrator and every operator must satisfy.

It may import measure and all that measure may.
"""
