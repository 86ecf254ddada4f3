"""The general kernel, which simulates every system that the FCFS kernel cannot.

A job is the kernel's record of one customer. Every coming event is a job's timer on one calendar:
an arrival, the end of a service, of a quantum, of a slot or of a customer's patience, or the end of
the delay between two stations.
"""
