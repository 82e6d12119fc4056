"""Deformable part models (Felzenszwalb, Girshick, McAllester, Ramanan 2010). A HOG detector is one with no parts."""
