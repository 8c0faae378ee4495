"""The ways into shopmesh: the command line, file readers, the supervisor and `assign`."""
