"""What `batch` and `bench` share: finding models, running each in a process of its own, and the CSV."""
