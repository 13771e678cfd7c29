"""Lost supply: delivery points, the door for interruptions, and their coverage."""
