"""What the tracker measures of its stream as it runs, class by class."""
