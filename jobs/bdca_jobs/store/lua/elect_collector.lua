#!lua flags=allow-oom
-- The first process to ask in each period collects, so that one listing serves the deployment.

return call('SET', key('collector'), 1, 'NX', 'PX', args.period)
