"""The solver beside scikit-learn, bkmeans and faiss: `make bench`."""
