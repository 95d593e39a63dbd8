# Fixed routes only. restarts and steps are unused; they let one sweep cover several optimisers.
name: routes
restarts: auto
steps: auto
effort: 1
time_limit: null
