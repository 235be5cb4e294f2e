"""The experiments. Each is a `Task` here, named by a file in conf/experiment."""
