"""The paper's synchronous algorithms, which only the offline identity methods use."""
