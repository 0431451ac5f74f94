-- A job has independent parts, numbered from 0 to `parts` - 1. Combining their outputs is run as
-- one more part, with the number `parts`. A job with only one part combines within that part.
--
-- A worker runs a part under a claim: a random token, with a lease that its reports renew.

local function running_parts(job)
  return call('HLEN', key('claims', job.id))
end

local function lease_name(job, token)
  return job.id .. ' ' .. token
end

-- The job and the part that the caller's token has claimed, or nil. Every write of a worker checks
-- this first, so a worker that has lost its claim can change nothing (a fencing token).
local function claimed_part()
  local part = call('HGET', key('claims', args.id), args.token)
  if part then
    return load_job(args.id), tonumber(part)
  end
end

local function end_claim(job, token)
  call('HDEL', key('claims', job.id), token)
  call('ZREM', key('leases'), lease_name(job, token))
end

-- End a claim, and drop any output that its worker has staged.
local function revoke_claim(job, token)
  end_claim(job, token)
  drop_bundle(token)
end

-- The bundle ids of the finished parts' outputs, by part.
local function outputs_of(job)
  local outputs = {}
  for name, value in pairs(as_table(call('HGETALL', parts_key(job.id)))) do
    local part = string.match(name, '^output:(%d+)$')
    if part then
      outputs[part] = value
    end
  end
  return outputs
end

-- The part that is to run next, or false if none can run now.
local function waiting_part(job)
  local parts, done = tonumber(job.parts), tonumber(job.done)
  if job.cancelling or done == parts then
    return done > 0 and running_parts(job) == 0 and parts
  end
  local fresh = tonumber(job.next_part)
  return tonumber(call('LINDEX', key('returned', job.id), 0)) or (fresh < parts and fresh)
end

-- Forget all work in progress. Workers that still run a part learn it at their next report.
local function discard_work(job)
  withdraw_message(job)
  for _, token in ipairs(call('HKEYS', key('claims', job.id))) do
    revoke_claim(job, token)
  end
  for _, output in pairs(outputs_of(job)) do
    drop_bundle(output)
  end
  call('UNLINK', parts_key(job.id), key('returned', job.id), key('request', job.id))
end

-- The only way into a final status.
local function end_job(job, status, fields)
  local expires = now + job.retention
  discard_work(job)
  remove_from_listings(job)
  save(job, fields)
  save(job, { status = status, finished = now, expires = expires })
  add_to_listings(job)
  call('HDEL', key('job', job.id), 'message')

  call('PEXPIREAT', key('job', job.id), expires)
  call('PEXPIREAT', key('trace', job.id), expires)
  call('SET', key('ended', job.id), job.owner, 'PXAT', expires + WEEK)
  for _, index in ipairs(indexes_of(job)) do
    expire_from_index(index, job.id, expires)
    keep_until(index, expires)
  end
  if job.result then
    call('PEXPIREAT', key('bundle', job.result), expires)
  end
  if job.idempotency then
    call('PEXPIREAT', job.idempotency, expires)
  end
  if job.data then
    hold(job.data, job.id, expires)
  end

  if job.webhook then
    add_delivery(job)
  end

  count('finished:' .. job.kind .. ':' .. status, 1)
  if job.started then
    observe('solve', job, now - job.started)
  end
  announce(job, 'ended')
end

local function fail(job, code, detail)
  end_job(job, 'failed', { error_code = code, error_detail = detail })
end

-- Queue the job if it has a part to run, or end it if it is cancelled and nothing is left to do.
-- A job goes to the back of the queue after each claim, so a later job waits for one part only.
local function schedule(job, to_front)
  withdraw_message(job)
  if waiting_part(job) then
    publish(job, to_front or job.cancelling)
    if job.cancelling then
      call('SADD', key('urgent'), job.id)
    end
  elseif job.cancelling and running_parts(job) == 0 then
    end_job(job, 'cancelled', {})
  end
end

-- Take a part away from its worker, and put its job at the front of the queue.
local function requeue_part(job, token, part)
  revoke_claim(job, token)
  if part < tonumber(job.parts) then
    call('RPUSH', key('returned', job.id), part)
  end
  if running_parts(job) == 0 and tonumber(job.done) == 0 then
    set_status(job, 'queued')
  end
  schedule(job, true)
end
