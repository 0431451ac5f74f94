#!lua flags=allow-oom
-- The subfolder of the blob store that belongs to this Redis database. The first API names it.
-- A collector looks nowhere else, so an empty or mistaken database cannot make it delete anything.

local TEN_YEARS = 520 * WEEK

call('SET', key('namespace'), args.proposal, 'NX')
call('PEXPIRE', key('namespace'), TEN_YEARS)
return call('GET', key('namespace'))
