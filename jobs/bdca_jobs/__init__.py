"""What the API and the workers share: request specs, the job record, the store, the queue."""
