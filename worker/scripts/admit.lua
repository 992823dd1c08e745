#!lua
-- Stores a new plan and enqueues its RQ job. Returns a verdict, and the plan's record if there is one.
-- It is the one script that a full Redis refuses: accepted plans must still be answered, and removed.
local plan = args.plan
local superseded = {}

local function queue_refusal()
  local plans = redis.call('ZCARD', owner_index(plan.owner, 'queued'))
    + redis.call('ZCARD', owner_index(plan.owner, 'running'))
  local bytes = (redis.call('HGET', OPEN_BYTES, plan.owner) or 0) + plan.request_bytes
  for _, older in ipairs(superseded) do plans, bytes = plans - 1, bytes - older.request_bytes end
  if plans >= args.most_plans then return 'too_many_plans' end
  if bytes > args.most_bytes then return 'too_many_bytes' end
end

local function size_refusal()
  -- The estimate is of the worst case. Uncapped, it would bar requests whose answers do fit.
  plan.answer_bytes = math.floor(math.min(plan.answer_bytes, (memory_room() or math.huge) / 4))
  local needed = INDEX_BYTES + plan.request_bytes + plan.answer_bytes
  for _, older in ipairs(superseded) do needed = needed - (older.answer_bytes or 0) end
  return room_refusal(plan.owner, needed, plan.request_bytes)
end

local repeated = repetition(plan)
if repeated then return repeated end
for _, id in ipairs(plan.site_digest and redis.call('ZRANGE', site_index(plan, 'queued'), 0, -1) or {}) do
  local older = load(id)
  -- A study of a site must not cancel the plan by which the site runs.
  if older and not older.site then table.insert(superseded, older) end
end
local refusal = queue_refusal() or size_refusal()
if refusal then return {refusal} end
check_staged()

plan.format = FORMAT
attach_documents(plan.id)
-- At the back of its line, a site that re-plans faster than the line moves would never get a plan.
enqueue(plan, superseded[1] and (place_of(superseded[1]) or 0))
if plan.idempotency_key then redis.call('SET', plan.idempotency_key, plan.id) end
for _, older in ipairs(superseded) do
  finish_without_answer(older, 'cancelled', 'superseded', 'Plan ' .. plan.id .. ', for the same site, took its place.')
end
return {'accepted', record_reply(plan.id)}
