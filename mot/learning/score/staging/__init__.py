"""Making new cases from labelled footage.

Each staging takes a clip and a random generator, and changes its frames, labels and recorded detections alike.
"""
