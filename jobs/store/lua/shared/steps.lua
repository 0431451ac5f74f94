-- A job's steps are its parts, 0 to parts - 1, and then the step that combines them. A job with
-- one part combines within that part.

local function running(job)
  return call('HLEN', key('claims', job.id))
end

local function lease_name(job, token)
  return job.id .. ' ' .. token
end

-- The job and step that the caller's token holds. This is the fence: without it, no write.
local function claimed_step()
  local step = call('HGET', key('claims', args.id), args.token)
  if step then
    return load_job(args.id), tonumber(step)
  end
end

local function end_claim(job, token)
  call('HDEL', key('claims', job.id), token)
  call('ZREM', key('leases'), lease_name(job, token))
end

-- End a claim without adopting what it has staged.
local function revoke_claim(job, token)
  end_claim(job, token)
  drop_bundle(token)
end

-- Part index -> bundle id.
local function outputs_of(job)
  local outputs = {}
  for name, value in pairs(as_table(call('HGETALL', key('steps', job.id)))) do
    local part = string.match(name, '^output:(%d+)$')
    if part then
      outputs[part] = value
    end
  end
  return outputs
end

local function waiting_step(job)
  local parts, done = tonumber(job.parts), tonumber(job.done)
  if job.cancelling or done == parts then
    return done > 0 and running(job) == 0 and parts
  end
  local fresh = tonumber(job.next_part)
  return tonumber(call('LINDEX', key('returned', job.id), 0)) or (fresh < parts and fresh)
end

-- Forget all work in progress. Workers that still run a step learn it at their next report.
local function abandon(job)
  withdraw(job)
  for _, token in ipairs(call('HKEYS', key('claims', job.id))) do
    revoke_claim(job, token)
  end
  for _, output in pairs(outputs_of(job)) do
    drop_bundle(output)
  end
  call('UNLINK', key('steps', job.id), key('returned', job.id), key('request', job.id))
end

-- The only way into a final status.
local function conclude(job, status, fields)
  local expires = now + job.retention
  abandon(job)
  unlist(job)
  save(job, fields)
  save(job, { status = status, finished = now, expires = expires })
  enlist(job)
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
  conclude(job, 'failed', { error_code = code, error_detail = detail })
end

-- Bring the queue in line with the job. Going to the back after each part is what lets a job
-- that came meanwhile wait for that one part only.
local function schedule(job, to_front)
  withdraw(job)
  if waiting_step(job) then
    publish(job, to_front or job.cancelling)
    if job.cancelling then
      call('SADD', key('urgent'), job.id)
    end
  elseif job.cancelling and running(job) == 0 then
    conclude(job, 'cancelled', {})
  end
end

local function take_back(job, token, step)
  revoke_claim(job, token)
  if step < tonumber(job.parts) then
    call('RPUSH', key('returned', job.id), step)
  end
  if running(job) == 0 and tonumber(job.done) == 0 then
    set_status(job, 'queued')
  end
  schedule(job, true)
end
