#!lua flags=allow-oom
-- The subfolder of the blob store that belongs to this Redis database, or nil if it has none yet.
-- The first API to bring a `proposal`, in which it has written the marker, names it.
-- A collector looks nowhere else, so an empty or mistaken database cannot make it delete anything.

local TEN_YEARS = 520 * WEEK

if args.proposal then
  call('SET', key('namespace'), args.proposal, 'NX')
end
call('PEXPIRE', key('namespace'), TEN_YEARS)
return call('GET', key('namespace'))
