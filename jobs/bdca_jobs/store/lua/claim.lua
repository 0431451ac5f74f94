#!lua flags=allow-oom
-- Give the job's next part to `token`. Asking again with that token gives the same part.

local job, part = claimed_part()
if not job then
  job = load_job(args.id)
  -- A record from a later version is left to that version's workers.
  part = job and not job.finished and tonumber(job.format) <= FORMAT and waiting_part(job)
  if not part then
    return nil
  end
  if part < tonumber(job.parts) and not call('LPOP', key('returned', job.id)) then
    save(job, { next_part = part + 1 })
  end
  local tries = call('HINCRBY', parts_key(job.id), 'lost:' .. part, 0) + 1
  save(job, { attempts = math.max(job.attempts, tries), max_attempts = args.max_attempts })
  if not job.started then
    save(job, { started = now })
    observe('wait', job, now - job.created)
  end
  call('HSET', key('claims', job.id), args.token, part)
  set_status(job, 'running')
  schedule(job, false)
end
call('ZADD', key('leases'), now + args.lease, lease_name(job, args.token))
local outputs = part == tonumber(job.parts) and outputs_of(job) or {}
local request = call('GET', key('request', job.id)) or job.request
return { call('HGETALL', key('job', job.id)), request, part, cjson.encode(outputs) }
