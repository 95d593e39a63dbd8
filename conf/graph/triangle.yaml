# The paper's triangle: seven vertices.
kind: triangle
