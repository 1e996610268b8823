"""What a study found, as users get it and in words. Only `Result` is public."""
