"""Training a part model by latent SVM (Felzenszwalb, Girshick, McAllester, Ramanan 2010, sections 4 and 5)."""
