"""The paper's experiments, run through the service. docs/paper.md holds what they give."""
