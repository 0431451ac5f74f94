-- Accepted work must be able to end, so its writes are never refused for lack of memory. What keeps
-- them within `maxmemory` is that each unfinished job reserves room for its result, and that new
-- work stops well short of the limit.
local ADMITTED_SHARE = 0.75

local function memory()
  local info = call('INFO', 'memory')
  local function figure(name)
    return tonumber(string.match(info, '\n' .. name .. ':(%d+)'))
  end
  return figure('used_memory') - figure('mem_not_counted_for_evict'), figure('maxmemory')
end

local function queued_jobs()
  local queued = 0
  for name, jobs in pairs(as_table(call('HGETALL', key('active')))) do
    if string.match(name, ':queued$') then
      queued = queued + jobs
    end
  end
  return queued
end

local function is_overfull()
  local used, limit = memory()
  return limit > 0 and used > limit
end

-- The refusal for new work of this size, or nil if there is room for it. A new job also passes
-- `queue`: its owner, and how many jobs may be queued in all and for one owner.
local function check_room(bytes, queue)
  local used, limit = memory()
  local reserved = call('GET', key('reserved')) or 0
  if limit > 0 and used + reserved + bytes > ADMITTED_SHARE * limit then
    return redis.error_reply('REFUSED store_full')
  elseif queue and (queued_jobs() >= queue.most
    or call('ZCARD', job_index(queue.owner, 'queued')) >= queue.most_of_owner) then
    return redis.error_reply('REFUSED queue_full')
  end
end
