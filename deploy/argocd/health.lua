-- Argo CD's health check for CassandraJob and CassandraCronJob. docs/operating.md says how to install it.
local status = obj.status or {}
if status.observedGeneration ~= obj.metadata.generation then
  return { status = "Progressing", message = "Waiting for the operator to see this version." }
end

local healthByCondition = { Ready = "Healthy", Stalled = "Degraded", Suspended = "Suspended" }
for _, condition in ipairs(status.conditions or {}) do
  if condition.status == "True" and healthByCondition[condition.type] then
    return { status = healthByCondition[condition.type], message = condition.message }
  end
end
return { status = "Progressing", message = status.message }
