"""The general event kernel, for whatever the lean first-come first-served one cannot do.

Everything that will happen is a timer of some job, on one calendar: a customer yet to come, the end
of a service, a slice or somebody's patience, or the end of a trip between two stations.
"""
