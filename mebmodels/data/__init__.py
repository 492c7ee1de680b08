"""How rows are checked, stored (dense, sparse, chunked) and scaled. It knows no problem and no method."""
