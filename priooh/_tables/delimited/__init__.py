"""Text tables such as CSV."""
