"""Many runs or markets that answer one question: comparisons and audits."""
