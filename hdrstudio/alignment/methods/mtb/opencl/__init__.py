"""Ward's search on an OpenCL device, after Alpay, Aydemir and Temizel (2020)."""
