-- A model is a bundle without an expiry. It belongs to the owner whose index lists it.

local function model_index()
  return key('index', 'models', args.owner)
end

local function owns_model(id)
  return call('ZSCORE', model_index(), id) ~= false
end

local function describe_model(id)
  local fields = call('HMGET', key('bundle', id), 'document', 'created')
  return { id, fields[1], fields[2] }
end
