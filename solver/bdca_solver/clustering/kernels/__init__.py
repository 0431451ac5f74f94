"""The compiled inner loops. They allocate nothing, hold no GIL and start no threads.

`narrow` and `wide` are the two ways of assigning points. Both build on the modules of this folder.
"""
