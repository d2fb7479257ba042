curl -sS --fail-with-body "${TRACEWIRE_URL:-http://127.0.0.1:8080}/api/events" --data-binary @- <<'EOF'
{"taskId":"order-1042","id":"1","type":"session","payload":{"status":"running","input":"Where is order 1042?"}}
{"taskId":"order-1042","id":"2","type":"agent","payload":{"agentId":"support","status":"start"}}
{"taskId":"order-1042","id":"3","type":"tool","payload":{"agentId":"support","name":"track","phase":"start","args":{"order":1042}}}
{"taskId":"order-1042","id":"4","type":"tool","payload":{"agentId":"support","name":"track","phase":"complete","result":"In transit"}}
{"taskId":"order-1042","id":"5","type":"agent","payload":{"agentId":"support","status":"complete","result":"It is on its way."}}
{"taskId":"order-1042","id":"6","type":"session","payload":{"status":"completed"}}
EOF
