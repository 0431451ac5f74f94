#!lua flags=no-writes
return replay()
