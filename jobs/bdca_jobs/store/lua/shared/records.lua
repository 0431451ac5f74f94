-- A job's record, and every change of its status.

local function load_job(id)
  local flat = call('HGETALL', key('job', id))
  return #flat > 0 and as_table(flat)
end

-- The caller's job, or nil and the refusal to answer with.
local function owned_job()
  local job = load_job(args.id)
  if job and job.owner == args.owner then
    return job
  end
  local expired = call('GET', key('ended', args.id)) == args.owner
  return nil, redis.error_reply(expired and 'REFUSED job_expired' or 'REFUSED job_not_found')
end

local function save(job, fields)
  local flat = {}
  for name, value in pairs(fields) do
    job[name], flat[#flat + 1], flat[#flat + 2] = value, name, value
  end
  if #flat > 0 then
    call('HSET', key('job', job.id), unpack(flat))
  end
end

-- Nothing else needs ZRANK, so a Redis user that may not run it only goes without this figure.
local function jobs_ahead(job)
  local line = key('line', 'all', job.owner)
  return job.status == 'queued' and redis.acl_check_cmd('ZRANK', line, job.id)
    and call('ZRANK', line, job.id)
end

-- A record travels as JSON, which costs both sides less than a reply for each field. That keeps 14
-- digits of a number that this script has saved: enough for all but `order`, which no caller reads.
local function describe_job(job, with_result)
  local document = with_result and job.result and call('HGET', key('bundle', job.result), 'document')
  return { cjson.encode(job), document or false, jobs_ahead(job) }
end

local function announce(job, change)
  call('PUBLISH', key('changes'), change .. ' ' .. job.id)
end

local function count(name, amount)
  call('HINCRBYFLOAT', key('totals'), name, amount)
  call('PEXPIRE', key('totals'), WEEK)
end

local function observe(histogram, milliseconds)
  local bucket = 1
  while BUCKETS_S[bucket] and milliseconds > 1000 * BUCKETS_S[bucket] do
    bucket = bucket + 1
  end
  call('HINCRBY', key('totals'), histogram .. ':' .. (bucket - 1), 1)
  count(histogram .. ':sum', milliseconds / 1000)
end

local function job_index(owner, status, kind)
  return key('index', 'jobs', owner, status, kind or '')
end

local function indexes_of(job)
  return { job_index(job.owner, job.status), job_index(job.owner, job.status, job.kind) }
end

-- Count an unfinished job in (`sign` = 1) or out (-1), along with the memory that it reserves.
local function count_active(job, sign)
  if job.finished then
    return
  end
  local name = job.kind .. ':' .. job.status
  if call('HINCRBY', key('active'), name, sign) == 0 then
    call('HDEL', key('active'), name)
  end
  if call(sign > 0 and 'INCRBY' or 'DECRBY', key('reserved'), job.reserved) == 0 then
    call('DEL', key('reserved'))
  end
end

local function add_to_listings(job)
  for _, index in ipairs(indexes_of(job)) do
    call('ZADD', index, job.order, job.id)
  end
  count_active(job, 1)
end

local function remove_from_listings(job)
  for _, index in ipairs(indexes_of(job)) do
    if job.finished then
      remove_from_index(index, job.id)
    else
      call('ZREM', index, job.id)
    end
  end
  count_active(job, -1)
end

local function set_status(job, status)
  if job.status ~= status then
    remove_from_listings(job)
    save(job, { status = status })
    add_to_listings(job)
    announce(job, 'changed')
  end
end

local function describe_model(id)
  local fields = call('HMGET', key('bundle', id), 'document', 'created', 'name', 'cluster_names')
  return { id, unpack(fields) }
end
