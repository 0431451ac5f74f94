#!lua flags=no-writes
return earlier_submit()
