# The paper's G: a thinned 4 by 4 grid.
kind: paper_g
