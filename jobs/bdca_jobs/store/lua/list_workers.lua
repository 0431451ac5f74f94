#!lua flags=no-writes
return live_workers()
