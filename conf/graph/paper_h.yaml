# The paper's H: a thinned 4 by 4 grid with six targets.
kind: paper_h
