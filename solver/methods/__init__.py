"""The methods. Each is a generator that reads like its paper and yields once an iteration."""
