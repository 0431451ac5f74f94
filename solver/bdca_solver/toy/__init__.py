"""The paper's example and its family: a convex quadratic minus maxima of affine terms."""
